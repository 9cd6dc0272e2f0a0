# For `promtool test rules`. Each case lists every alert that fires.
rule_files: [../../../config/prometheus-rules.yaml]
evaluation_interval: 1m
tests:
  - name: a healthy daemon raises nothing
    interval: 1m
    input_series:
      - {series: 'up{job="keiho",instance="a"}', values: 1x60}
      - {series: 'keiho_store_up{job="keiho",instance="a"}', values: 1x60}
      - {series: 'keiho_ready{job="keiho",instance="a"}', values: 0 0 1x58}
      - {series: 'keiho_feed_age_seconds{job="keiho",instance="a",feed="extra"}', values: Inf 59x59}
      - {series: 'keiho_route_failing{job="keiho",instance="a",route="ops"}', values: 0 1 1 0x57}
      - {series: 'keiho_route_queued_events{job="keiho",instance="a",route="ops"}', values: 0 3 3 0x57}
      - {series: 'keiho_route_dead_letters{job="keiho",instance="a",route="ops"}', values: 0x60}
      - {series: 'keiho_delivery_delay_seconds_bucket{job="keiho",instance="a",le="300.0"}', values: 0+1x60}
      - {series: 'keiho_delivery_delay_seconds_bucket{job="keiho",instance="a",le="+Inf"}', values: 0+1x60}
    promql_expr_test:
      - expr: &firing count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 2m
        exp_samples: []
      - expr: *firing
        eval_time: 40m
        exp_samples: []

  - name: one replica down is a warning, and both is critical
    interval: 1m
    input_series:
      - {series: 'up{job="keiho",instance="a"}', values: 0x60}
      - {series: 'up{job="keiho",instance="b"}', values: 1x20 0x40}
    promql_expr_test:
      - expr: *firing
        eval_time: 15m
        exp_samples:
          - {labels: '{alertname="KeihoReplicaDown"}', value: 1}
      - expr: *firing
        eval_time: 30m
        exp_samples:
          - {labels: '{alertname="KeihoDown"}', value: 1}

  - name: a store that is down is not also reported as unready
    interval: 1m
    input_series:
      - {series: 'up{job="keiho",instance="a"}', values: 1x60}
      - {series: 'keiho_store_up{job="keiho",instance="a"}', values: 0x10 1x20}
      - {series: 'keiho_ready{job="keiho",instance="a"}', values: 0x30}
    promql_expr_test:
      - expr: *firing
        eval_time: 8m
        exp_samples:
          - {labels: '{alertname="KeihoStoreDown"}', value: 1}
      - expr: *firing
        eval_time: 20m
        exp_samples:
          - {labels: '{alertname="KeihoNotReady"}', value: 1}

  - name: an unread feed is reported once for all replicas
    interval: 1m
    input_series:
      - {series: 'up{job="keiho",instance="a"}', values: 1x60}
      - {series: 'keiho_feed_age_seconds{job="keiho",instance="a",feed="extra"}', values: 0+60x30}
      - {series: 'keiho_feed_age_seconds{job="keiho",instance="b",feed="extra"}', values: 0+60x30}
      - {series: 'keiho_check_failing{job="keiho",instance="a",check="jma"}', values: 1x30}
    promql_expr_test:
      - expr: *firing
        eval_time: 3m
        exp_samples: []
      - expr: *firing
        eval_time: 8m
        exp_samples:
          - {labels: '{alertname="KeihoFeedUnread"}', value: 1}

  - name: failing checks
    interval: 1m
    input_series:
      - {series: 'up{job="keiho",instance="a"}', values: 1x60}
      - {series: 'keiho_check_failing{job="keiho",instance="a",check="feed"}', values: 1x5}
      - {series: 'keiho_check_failing{job="keiho",instance="a",check="telegram:VPWW55"}', values: 1x5}
    promql_expr_test:
      - expr: *firing
        eval_time: 1m
        exp_samples:
          - {labels: '{alertname="KeihoCheckFailing"}', value: 1}
          - {labels: '{alertname="KeihoFeedFrozen"}', value: 1}

  - name: a route fails, and then leaves a backlog and dead letters
    interval: 1m
    input_series:
      - {series: 'up{job="keiho",instance="a"}', values: 1x60}
      - {series: 'keiho_route_failing{job="keiho",instance="a",route="ops"}', values: 1x20 0x40}
      - {series: 'keiho_route_queued_events{job="keiho",instance="a",route="ops"}', values: 4x60}
      - {series: 'keiho_route_dead_letters{job="keiho",instance="a",route="ops"}', values: 0x20 2x40}
    promql_expr_test:
      - expr: *firing
        eval_time: 18m
        exp_samples:
          - {labels: '{alertname="KeihoRouteFailing"}', value: 1}
      - expr: *firing
        eval_time: 40m
        exp_samples:
          - {labels: '{alertname="KeihoDeadLetters"}', value: 1}
          - {labels: '{alertname="KeihoRouteBehind"}', value: 1}

  - name: slow deliveries
    interval: 1m
    input_series:
      - {series: 'up{job="keiho",instance="a"}', values: 1x60}
      - {series: 'keiho_delivery_delay_seconds_bucket{job="keiho",instance="a",le="300.0"}', values: 0x60}
      - {series: 'keiho_delivery_delay_seconds_bucket{job="keiho",instance="a",le="900.0"}', values: 0+1x60}
      - {series: 'keiho_delivery_delay_seconds_bucket{job="keiho",instance="a",le="+Inf"}', values: 0+1x60}
    promql_expr_test:
      - expr: *firing
        eval_time: 40m
        exp_samples:
          - {labels: '{alertname="KeihoSlowDelivery"}', value: 1}
