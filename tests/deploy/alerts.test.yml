# For `promtool test rules`. Series have a sample a minute.
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 1m

tests:
  - name: A gate passes with no decision
    interval: 1m
    input_series:
      - series: cahn_asset_next_gate_timestamp_seconds{job="cahn",instance="a",asset="battery"}
        values: 300x4 600x15
      - { series: 'cahn_build_info{job="cahn",instance="a",clock="wall"}', values: 1x20 }
    alert_rule_test:
      - { alertname: CahnNoDecision, eval_time: 10m, exp_alerts: [] }
      - alertname: CahnNoDecision
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: critical, job: cahn, asset: battery }
            exp_annotations:
              summary: battery has no decision for a gate that has passed.
              runbook: docs/runbook.md#cahnnodecision

  - name: A replay's gates are in the past
    interval: 1m
    input_series:
      - { series: 'cahn_asset_next_gate_timestamp_seconds{job="cahn",instance="a",asset="battery"}', values: 0x20 }
      - { series: 'cahn_build_info{job="cahn",instance="a",clock="replay"}', values: 1x20 }
    alert_rule_test:
      - { alertname: CahnNoDecision, eval_time: 12m, exp_alerts: [] }

  - name: A period is missed
    interval: 1m
    input_series:
      - { series: 'cahn_decisions_total{job="cahn",instance="a",asset="battery",status="missed"}', values: 0x10 1x30 }
    alert_rule_test:
      - { alertname: CahnDecisionsMissed, eval_time: 9m, exp_alerts: [] }
      - alertname: CahnDecisionsMissed
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: critical, job: cahn, asset: battery }
            exp_annotations:
              summary: battery let periods begin before it could decide them.
              runbook: docs/runbook.md#cahndecisionsmissed
      - { alertname: CahnDecisionsMissed, eval_time: 30m, exp_alerts: [] }

  - name: A new instance begins with missed periods
    interval: 1m
    input_series:
      - { series: 'cahn_decisions_total{job="cahn",instance="a",asset="battery",status="missed"}', values: _x10 4x30 }
    alert_rule_test:
      - alertname: CahnDecisionsMissed
        eval_time: 11m
        exp_alerts:
          - exp_labels: { severity: critical, job: cahn, asset: battery }
            exp_annotations:
              summary: battery let periods begin before it could decide them.
              runbook: docs/runbook.md#cahndecisionsmissed
      - { alertname: CahnDecisionsMissed, eval_time: 20m, exp_alerts: [] }

  - name: Decisions are degraded, while paused ones are intended
    interval: 1m
    input_series:
      - series: cahn_decisions_total{job="cahn",instance="a",asset="battery",status="degraded"}
        values: 0x10 1+1x10
      - { series: 'cahn_decisions_total{job="cahn",instance="a",asset="battery",status="paused"}', values: 0+1x20 }
    alert_rule_test:
      - { alertname: CahnDecisionsDegraded, eval_time: 9m, exp_alerts: [] }
      - alertname: CahnDecisionsDegraded
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: warning, job: cahn, asset: battery, status: degraded }
            exp_annotations:
              summary: battery has degraded decisions.
              runbook: docs/runbook.md#cahndecisionsdegraded

  - name: The stock is full, too high, at its floor, then too low
    interval: 1m
    input_series:
      - { series: 'cahn_asset_stock{job="cahn",instance="a",asset="battery"}', values: 200.00001x4 210x4 20x4 15x4 }
      - { series: 'cahn_asset_stock_min{job="cahn",instance="a",asset="battery"}', values: 20x20 }
      - { series: 'cahn_asset_stock_max{job="cahn",instance="a",asset="battery"}', values: 200x20 }
    alert_rule_test:
      - { alertname: CahnStockOutOfBounds, eval_time: 4m, exp_alerts: [] }
      - alertname: CahnStockOutOfBounds
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: critical, job: cahn, asset: battery }
            exp_annotations:
              summary: The stock of battery is outside its bounds.
              runbook: docs/runbook.md#cahnstockoutofbounds
      - { alertname: CahnStockOutOfBounds, eval_time: 14m, exp_alerts: [] }
      - alertname: CahnStockOutOfBounds
        eval_time: 18m
        exp_alerts:
          - exp_labels: { severity: critical, job: cahn, asset: battery }
            exp_annotations:
              summary: The stock of battery is outside its bounds.
              runbook: docs/runbook.md#cahnstockoutofbounds

  - name: A market falls silent
    interval: 1m
    input_series:
      - { series: 'cahn_market_last_update_timestamp_seconds{job="cahn",instance="a",market="DK2"}', values: 60x1620 }
    alert_rule_test:
      - { alertname: CahnMarketStale, eval_time: 25h, exp_alerts: [] }
      - alertname: CahnMarketStale
        eval_time: 27h
        exp_alerts:
          - exp_labels: { severity: warning, job: cahn, market: DK2 }
            exp_annotations:
              summary: DK2 has had no price or forecast for too long.
              runbook: docs/runbook.md#cahnmarketstale

  - name: An asset changes hands, then has no owner
    interval: 1m
    input_series:
      - { series: 'cahn_asset_owned{job="cahn",instance="a",asset="battery"}', values: 1x4 0x15 }
      - { series: 'cahn_asset_owned{job="cahn",instance="b",asset="battery"}', values: 0x5 1x4 0x9 }
    alert_rule_test:
      - { alertname: CahnAssetUnowned, eval_time: 5m, exp_alerts: [] }
      - { alertname: CahnAssetUnowned, eval_time: 9m, exp_alerts: [] }
      - alertname: CahnAssetUnowned
        eval_time: 13m
        exp_alerts:
          - exp_labels: { severity: critical, job: cahn, asset: battery }
            exp_annotations:
              summary: No instance decides for battery.
              runbook: docs/runbook.md#cahnassetunowned

  - name: Two instances claim an asset
    interval: 1m
    input_series:
      - { series: 'cahn_asset_owned{job="cahn",instance="a",asset="battery"}', values: 1x20 }
      - { series: 'cahn_asset_owned{job="cahn",instance="b",asset="battery"}', values: 0x9 1x10 }
    alert_rule_test:
      - { alertname: CahnAssetOwnedTwice, eval_time: 9m, exp_alerts: [] }
      - alertname: CahnAssetOwnedTwice
        eval_time: 13m
        exp_alerts:
          - exp_labels: { severity: warning, job: cahn, asset: battery }
            exp_annotations:
              summary: More than one instance claims battery.
              runbook: docs/runbook.md#cahnassetownedtwice

  - name: The only instance goes
    interval: 1m
    input_series:
      - { series: 'cahn_build_info{job="cahn",instance="a"}', values: 1x9 stale }
    alert_rule_test:
      - { alertname: CahnAbsent, eval_time: 9m, exp_alerts: [] }
      - alertname: CahnAbsent
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: No instance of Cahn answers.
              runbook: docs/runbook.md#cahnabsent

  - name: One deployment goes, and another stays
    interval: 1m
    input_series:
      - { series: 'up{job="cahn",instance="a"}', values: 1x9 0x10 }
      - { series: 'cahn_build_info{job="cahn-gas"}', values: 1x20 }
    alert_rule_test:
      - { alertname: CahnAbsent, eval_time: 9m, exp_alerts: [] }
      - alertname: CahnAbsent
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: critical, job: cahn }
            exp_annotations:
              summary: No instance of Cahn answers.
              runbook: docs/runbook.md#cahnabsent

  - name: An instance restarts, then stays down
    interval: 1m
    input_series:
      - { series: 'up{job="cahn",instance="a"}', values: 1x4 0 1x3 0x10 }
    alert_rule_test:
      - { alertname: CahnInstanceDown, eval_time: 5m, exp_alerts: [] }
      - alertname: CahnInstanceDown
        eval_time: 13m
        exp_alerts:
          - exp_labels: { severity: warning, job: cahn, instance: a }
            exp_annotations:
              summary: a cannot be scraped.
              runbook: docs/runbook.md#cahninstancedown

  - name: Kafka goes away
    interval: 1m
    input_series:
      - { series: 'cahn_kafka_up{job="cahn",instance="a"}', values: 1x9 0x10 }
    alert_rule_test:
      - { alertname: CahnKafkaUnreachable, eval_time: 9m, exp_alerts: [] }
      - alertname: CahnKafkaUnreachable
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: critical, job: cahn, instance: a }
            exp_annotations:
              summary: a cannot reach Kafka.
              runbook: docs/runbook.md#cahnkafkaunreachable

  - name: One transaction fails, then many
    interval: 1m
    input_series:
      - { series: 'cahn_transactions_total{job="cahn",instance="a",outcome="failed"}', values: 0x4 1x4 3+3x10 }
    alert_rule_test:
      - { alertname: CahnTransactionsFailing, eval_time: 9m, exp_alerts: [] }
      - alertname: CahnTransactionsFailing
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, job: cahn, instance: a }
            exp_annotations:
              summary: Transactions keep failing on a.
              runbook: docs/runbook.md#cahntransactionsfailing

  - name: A burst passes, then a backlog stays
    interval: 1m
    input_series:
      - { series: 'cahn_consumer_lag_messages{job="cahn",instance="a",topic="market"}', values: 0x4 50000 10x3 5000x10 }
    alert_rule_test:
      - { alertname: CahnConsumerLag, eval_time: 5m, exp_alerts: [] }
      - alertname: CahnConsumerLag
        eval_time: 13m
        exp_alerts:
          - exp_labels: { severity: warning, job: cahn, instance: a, topic: market }
            exp_annotations:
              summary: a is behind on the market topic.
              runbook: docs/runbook.md#cahnconsumerlag

  - name: A message is rejected
    interval: 1m
    input_series:
      - series: cahn_rejected_messages_total{job="cahn",instance="a",topic="assets",kind="malformed"}
        values: 0x10 1x30
    alert_rule_test:
      - { alertname: CahnMessagesRejected, eval_time: 9m, exp_alerts: [] }
      - alertname: CahnMessagesRejected
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: warning, job: cahn, topic: assets, kind: malformed }
            exp_annotations:
              summary: Messages on the assets topic are rejected as malformed.
              runbook: docs/runbook.md#cahnmessagesrejected
      - { alertname: CahnMessagesRejected, eval_time: 30m, exp_alerts: [] }

  - name: A reload finds a bad file
    interval: 1m
    input_series:
      - { series: 'cahn_config_last_reload_successful{job="cahn",instance="a"}', values: 1x9 0x10 }
    alert_rule_test:
      - { alertname: CahnReloadFailed, eval_time: 9m, exp_alerts: [] }
      - alertname: CahnReloadFailed
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: warning, job: cahn, instance: a }
            exp_annotations:
              summary: a refused its new configuration, and runs on the old.
              runbook: docs/runbook.md#cahnreloadfailed

  - name: A transaction stays open on an input
    interval: 1m
    input_series:
      - series: cahn_input_blocked_seconds{job="cahn",instance="a",topic="assets"}
        values: 0x8 3 30+60x5
    alert_rule_test:
      - { alertname: CahnInputBlocked, eval_time: 9m, exp_alerts: [] }
      - alertname: CahnInputBlocked
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: critical, job: cahn, topic: assets }
            exp_annotations:
              summary: An open transaction hides messages on the assets topic.
              runbook: docs/runbook.md#cahninputblocked

  - name: The market topic keeps too little
    interval: 1m
    input_series:
      - series: cahn_market_retention_too_short{job="cahn",instance="a"}
        values: 0x9 1x10
    alert_rule_test:
      - { alertname: CahnRetentionTooShort, eval_time: 9m, exp_alerts: [] }
      - alertname: CahnRetentionTooShort
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: warning, job: cahn }
            exp_annotations:
              summary: The market topic may delete prices that are still needed.
              runbook: docs/runbook.md#cahnretentiontooshort

  - name: A position cannot be delivered or repaired
    interval: 1m
    input_series:
      - series: cahn_asset_undeliverable{job="cahn",instance="a",asset="battery"}
        values: 0x8 2x10
    alert_rule_test:
      - { alertname: CahnPositionUndeliverable, eval_time: 9m, exp_alerts: [] }
      - alertname: CahnPositionUndeliverable
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: critical, job: cahn, asset: battery }
            exp_annotations:
              summary: battery holds a position that it can neither deliver nor trade back.
              runbook: docs/runbook.md#cahnpositionundeliverable

  - name: A new instance finds that an auction has closed
    interval: 1m
    input_series:
      - series: cahn_order_warnings_total{job="cahn",instance="a",asset="battery",code="auction_missed"}
        values: _x10 1x10
    alert_rule_test:
      - { alertname: CahnAuctionMissed, eval_time: 9m, exp_alerts: [] }
      - alertname: CahnAuctionMissed
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: critical, job: cahn, asset: battery }
            exp_annotations:
              summary: An auction closed without the orders of battery.
              runbook: docs/runbook.md#cahnauctionmissed

  - name: An order expires
    interval: 1m
    input_series:
      - series: cahn_order_warnings_total{job="cahn",instance="a",asset="battery",code="order_expired"}
        values: 0x10 1x10
    alert_rule_test:
      - { alertname: CahnOrdersUnanswered, eval_time: 9m, exp_alerts: [] }
      - alertname: CahnOrdersUnanswered
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: warning, job: cahn, asset: battery, code: order_expired }
            exp_annotations:
              summary: Orders of battery are answered late or never (order_expired).
              runbook: docs/runbook.md#cahnordersunanswered

  - name: A reserve cannot be held
    interval: 1m
    input_series:
      - series: cahn_decision_reserve_shortfall{job="cahn",instance="a",asset="battery"}
        values: 0x9 3x10
    alert_rule_test:
      - { alertname: CahnReserveShort, eval_time: 9m, exp_alerts: [] }
      - alertname: CahnReserveShort
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: critical, job: cahn, asset: battery }
            exp_annotations:
              summary: battery cannot hold all of its reserves.
              runbook: docs/runbook.md#cahnreserveshort

  - name: A load is more than the site can serve
    interval: 1m
    input_series:
      - series: cahn_site_unserved_load{job="cahn",instance="a",asset="battery"}
        values: 0x9 3x10
    alert_rule_test:
      - { alertname: CahnLoadUnserved, eval_time: 9m, exp_alerts: [] }
      - alertname: CahnLoadUnserved
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: critical, job: cahn, asset: battery }
            exp_annotations:
              summary: The site of battery cannot serve its load.
              runbook: docs/runbook.md#cahnloadunserved

  - name: A new instance begins with rejections
    interval: 1m
    input_series:
      - series: cahn_rejected_messages_total{job="cahn",instance="a",topic="assets",kind="malformed"}
        values: _x10 4x30
    alert_rule_test:
      - { alertname: CahnMessagesRejected, eval_time: 9m, exp_alerts: [] }
      - alertname: CahnMessagesRejected
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: warning, job: cahn, topic: assets, kind: malformed }
            exp_annotations:
              summary: Messages on the assets topic are rejected as malformed.
              runbook: docs/runbook.md#cahnmessagesrejected

  - name: A new instance begins with a held decision
    interval: 1m
    input_series:
      - series: cahn_decisions_total{job="cahn",instance="a",asset="battery",status="held"}
        values: _x10 1x30
    alert_rule_test:
      - { alertname: CahnDecisionsDegraded, eval_time: 9m, exp_alerts: [] }
      - alertname: CahnDecisionsDegraded
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: warning, job: cahn, asset: battery, status: held }
            exp_annotations:
              summary: battery has held decisions.
              runbook: docs/runbook.md#cahndecisionsdegraded
