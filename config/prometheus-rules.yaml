# Alerts about keiho itself. They expect the scrape job to be called keiho.
# Send them by a way that does not depend on keiho. Every replica reports the store's figures, hence `max`.
groups:
  - name: keiho
    rules:
      - alert: KeihoDown
        expr: absent(up{job="keiho"} == 1)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No keiho answers. Warnings are not being sent.

      - alert: KeihoReplicaDown
        expr: up{job="keiho"} == 0 and on (job) up == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is down. Another replica is still up."

      - alert: KeihoStoreDown
        expr: keiho_store_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot reach its store."

      - alert: KeihoNotReady
        expr: max by (job) (keiho_ready) == 0 and max by (job) (keiho_store_up) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: keiho has not caught up with JMA's feeds.

      - alert: KeihoFeedUnread
        expr: max by (job, feed) (keiho_feed_age_seconds) > 180
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "JMA's {{ $labels.feed }} feed is not being read."

      - alert: KeihoFeedFrozen
        expr: max by (job) (keiho_check_failing{check="feed"}) == 1
        labels: {severity: critical}
        annotations:
          summary: JMA answers, but its feed is no longer updated.

      - alert: KeihoCheckFailing
        expr: max by (job, check) (keiho_check_failing{check!~"jma|feed|route:.*"}) == 1
        labels: {severity: warning}
        annotations:
          summary: "The check {{ $labels.check }} fails. See `keiho status`."

      - alert: KeihoRouteFailing
        expr: max by (job, route) (keiho_route_failing) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Route {{ $labels.route }} is not getting its alerts."

      - alert: KeihoRouteBehind
        expr: max by (job, route) (keiho_route_queued_events) > 0 unless max by (job, route) (keiho_route_failing) == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The queue of route {{ $labels.route }} is not emptying."

      - alert: KeihoDeadLetters
        expr: max by (job, route) (keiho_route_dead_letters) > 0
        labels: {severity: warning}
        annotations:
          summary: "Route {{ $labels.route }} has dead letters. See `keiho deliveries`."

      # JMA's feeds alone take up to three minutes.
      - alert: KeihoSlowDelivery
        expr: histogram_quantile(0.5, sum by (job, le) (rate(keiho_delivery_delay_seconds_bucket[30m]))) > 300
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Most alerts arrive over five minutes after JMA issues them.
