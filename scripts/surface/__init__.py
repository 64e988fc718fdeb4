"""What a release exposes, as lines of text that each stand for one promise."""
