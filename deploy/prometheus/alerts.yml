# Each alert has an entry in docs/runbook.md, and cases in tests/deploy/alerts.test.yml.
#
# A new instance counts before its first scrape, where increase() cannot see it. So each alert on a counter has a second
# half, for a series that is above zero and under five minutes old.
groups:
  - name: cahn
    rules:
      # The gate moves on only when its decision is committed, so this suits periods of any length.
      - alert: CahnNoDecision
        expr: |
          max by (job, asset) (
            (timestamp(cahn_asset_next_gate_timestamp_seconds) - cahn_asset_next_gate_timestamp_seconds)
            and on (job, instance) cahn_build_info{clock="wall"}
          ) > 30
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.asset }} has no decision for a gate that has passed."
          runbook: docs/runbook.md#cahnnodecision

      - alert: CahnDecisionsMissed
        expr: |
          sum by (job, asset) (increase(cahn_decisions_total{status="missed"}[15m])) > 0
          or
          sum by (job, asset) (
            cahn_decisions_total{status="missed"} unless last_over_time(cahn_decisions_total{status="missed"}[1h] offset 5m)
          ) > 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.asset }} let periods begin before it could decide them."
          runbook: docs/runbook.md#cahndecisionsmissed

      - alert: CahnDecisionsDegraded
        expr: |
          sum by (job, asset, status) (increase(cahn_decisions_total{status=~"degraded|held"}[15m])) > 0
          or
          sum by (job, asset, status) (
            cahn_decisions_total{status=~"degraded|held"}
            unless last_over_time(cahn_decisions_total{status=~"degraded|held"}[1h] offset 5m)
          ) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.asset }} has {{ $labels.status }} decisions."
          runbook: docs/runbook.md#cahndecisionsdegraded

      # A millionth of the store allows for rounding.
      - alert: CahnStockOutOfBounds
        expr: |
          max by (job, asset) (
            (cahn_asset_stock - cahn_asset_stock_max > 1e-6 * cahn_asset_stock_max)
            or (cahn_asset_stock_min - cahn_asset_stock > 1e-6 * cahn_asset_stock_max)
          )
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The stock of {{ $labels.asset }} is outside its bounds."
          runbook: docs/runbook.md#cahnstockoutofbounds

      # 26 hours suits a day-ahead auction. Lower it for a market that updates more often.
      - alert: CahnMarketStale
        expr: time() - max by (job, market) (cahn_market_last_update_timestamp_seconds) > 26 * 3600
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.market }} has had no price or forecast for too long."
          runbook: docs/runbook.md#cahnmarketstale

      # A failover takes up to 15 s.
      - alert: CahnAssetUnowned
        expr: sum by (job, asset) (cahn_asset_owned) == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "No instance decides for {{ $labels.asset }}."
          runbook: docs/runbook.md#cahnassetunowned

      - alert: CahnAssetOwnedTwice
        expr: sum by (job, asset) (cahn_asset_owned) > 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "More than one instance claims {{ $labels.asset }}."
          runbook: docs/runbook.md#cahnassetownedtwice

      # With every instance gone there are no asset series, and the alerts above fall silent.
      - alert: CahnAbsent
        expr: absent(cahn_build_info) or max by (job) (up{job=~"cahn.*"}) == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "No instance of Cahn answers."
          runbook: docs/runbook.md#cahnabsent

      - alert: CahnInstanceDown
        expr: up{job=~"cahn.*"} == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped."
          runbook: docs/runbook.md#cahninstancedown

      - alert: CahnKafkaUnreachable
        expr: cahn_kafka_up == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot reach Kafka."
          runbook: docs/runbook.md#cahnkafkaunreachable

      # A failover may fail one or two.
      - alert: CahnTransactionsFailing
        expr: sum by (job, instance) (increase(cahn_transactions_total{outcome="failed"}[10m])) > 5
        labels: { severity: warning }
        annotations:
          summary: "Transactions keep failing on {{ $labels.instance }}."
          runbook: docs/runbook.md#cahntransactionsfailing

      - alert: CahnConsumerLag
        expr: cahn_consumer_lag_messages > 1000
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is behind on the {{ $labels.topic }} topic."
          runbook: docs/runbook.md#cahnconsumerlag

      - alert: CahnMessagesRejected
        expr: |
          sum by (job, topic, kind) (increase(cahn_rejected_messages_total[15m])) > 0
          or
          sum by (job, topic, kind) (
            cahn_rejected_messages_total
            unless last_over_time(cahn_rejected_messages_total[1h] offset 5m)
          ) > 0
        labels: { severity: warning }
        annotations:
          summary: "Messages on the {{ $labels.topic }} topic are rejected as {{ $labels.kind }}."
          runbook: docs/runbook.md#cahnmessagesrejected

      - alert: CahnReloadFailed
        expr: cahn_config_last_reload_successful == 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} refused its new configuration, and runs on the old."
          runbook: docs/runbook.md#cahnreloadfailed

      - alert: CahnInputBlocked
        expr: max by (job, topic) (cahn_input_blocked_seconds) > 10
        labels: { severity: critical }
        annotations:
          summary: "An open transaction hides messages on the {{ $labels.topic }} topic."
          runbook: docs/runbook.md#cahninputblocked

      - alert: CahnRetentionTooShort
        expr: max by (job) (cahn_market_retention_too_short) == 1
        labels: { severity: warning }
        annotations:
          summary: "The market topic may delete prices that are still needed."
          runbook: docs/runbook.md#cahnretentiontooshort

      - alert: CahnPositionUndeliverable
        expr: max by (job, asset) (cahn_asset_undeliverable) > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.asset }} holds a position that it can neither deliver nor trade back."
          runbook: docs/runbook.md#cahnpositionundeliverable

      - alert: CahnAuctionMissed
        expr: |
          sum by (job, asset) (increase(cahn_order_warnings_total{code="auction_missed"}[15m])) > 0
          or
          sum by (job, asset) (
            cahn_order_warnings_total{code="auction_missed"}
            unless last_over_time(cahn_order_warnings_total{code="auction_missed"}[1h] offset 5m)
          ) > 0
        labels: { severity: critical }
        annotations:
          summary: "An auction closed without the orders of {{ $labels.asset }}."
          runbook: docs/runbook.md#cahnauctionmissed

      - alert: CahnOrdersUnanswered
        expr: |
          sum by (job, asset, code) (increase(cahn_order_warnings_total{code=~"order_expired|late_fill"}[15m])) > 0
          or
          sum by (job, asset, code) (
            cahn_order_warnings_total{code=~"order_expired|late_fill"}
            unless last_over_time(cahn_order_warnings_total{code=~"order_expired|late_fill"}[1h] offset 5m)
          ) > 0
        labels: { severity: warning }
        annotations:
          summary: "Orders of {{ $labels.asset }} are answered late or never ({{ $labels.code }})."
          runbook: docs/runbook.md#cahnordersunanswered

      - alert: CahnReserveShort
        expr: max by (job, asset) (cahn_decision_reserve_shortfall) > 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.asset }} cannot hold all of its reserves."
          runbook: docs/runbook.md#cahnreserveshort

      - alert: CahnLoadUnserved
        expr: max by (job, asset) (cahn_site_unserved_load) > 0
        labels: { severity: critical }
        annotations:
          summary: "The site of {{ $labels.asset }} cannot serve its load."
          runbook: docs/runbook.md#cahnloadunserved
