import java.io.IOException;
import java.util.Map;
import java.util.Set;
import javax.security.auth.callback.Callback;
import javax.security.auth.callback.UnsupportedCallbackException;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerExtensionsValidatorCallback;
import org.apache.kafka.common.security.oauthbearer.OAuthBearerValidatorCallbackHandler;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Plug-ins that make Apache Kafka as strict as a managed cluster. */
public final class Managed {
    /** Allows few settings, messages of at most 8 MiB, and at most 12 partitions. */
    public static final class Policy implements CreateTopicPolicy {
        private static final Set<String> EDITABLE =
                Set.of("cleanup.policy", "max.message.bytes", "retention.bytes", "retention.ms");

        @Override
        public void validate(RequestMetadata topic) {
            if (topic.topic().startsWith("__")) {
                return;
            }
            for (String name : topic.configs().keySet()) {
                if (!EDITABLE.contains(name)) {
                    throw new PolicyViolationException(name + " cannot be edited here");
                }
            }
            if (Integer.parseInt(topic.configs().getOrDefault("max.message.bytes", "0")) > 8 << 20) {
                throw new PolicyViolationException("messages are limited to 8 MiB here");
            }
            if (topic.numPartitions() > 12) {
                throw new PolicyViolationException("this plan allows 12 partitions");
            }
        }

        @Override
        public void configure(Map<String, ?> settings) {}

        @Override
        public void close() {}
    }

    /** Checks a token's signature as Kafka does, and also requires a SASL extension. */
    public static final class Login extends OAuthBearerValidatorCallbackHandler {
        @Override
        public void handle(Callback[] callbacks) throws IOException, UnsupportedCallbackException {
            super.handle(callbacks);
            for (Callback callback : callbacks) {
                if (callback instanceof OAuthBearerExtensionsValidatorCallback extensions
                        && !"lkc-1".equals(extensions.inputExtensions().map().get("logicalCluster"))) {
                    extensions.error("logicalCluster", "it must be lkc-1");
                }
            }
        }
    }
}
