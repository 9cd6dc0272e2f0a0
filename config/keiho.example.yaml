# Every key. Those above `routes` have their defaults, unless noted. See docs/configuration.md.
# For a short file to start from, run `keiho init`.

data_dir: /var/lib/keiho              # default: the user's data directory

redis:
  # url: redis://localhost:6379/0     # without it, the embedded store is used
  prefix: keiho

jma:
  feed_url: https://www.data.jma.go.jp/developer/xml/feed/
  areas_url: https://www.jma.go.jp/bosai/common/const/area.json
  poll_interval: auto

dmdata:
  # api_key: ${DMDATA_API_KEY}        # without it, the free feed alone is used
  url: https://api.dmdata.jp/v2
  # classifications: [telegram.earthquake]

http:
  listen: 127.0.0.1:8390              # or off
  # token: ${KEIHO_HTTP_TOKEN}
  # public_url: https://keiho.example.com   # for the link that answers a request

delivery:
  retry_for: 24h
  timeout: 15s
  max_queue: 10000

watchdog:
  unreachable_after: 5m
  stale_after: 20m
  summary_after: 35m
  route_after: 5m
  store_after: 10s
  # ping_url: ${PING_URL}
  ping_interval: 1m

history:
  keep: 400d

log:
  format: text                        # or json
  level: info

routes:
  # People: warnings and above, and landslide advisories, for a prefecture and two sites.
  - name: staff
    sink: slack
    url: ${SLACK_WEBHOOK_URL}
    areas:
      - 福井県
      - {area: 横浜市, label: 横浜校}
      - {area: "1310100", label: 本部}
    min_severity: {default: warning, landslide: advisory}
    language: ja
    mention:
      urgent: "<!here>"
      emergency: "<!channel>"
    note:
      urgent: 全員2階へ
    quiet: {from: "22:00", until: "06:00", below: warning}
    reports:
      - {at: "07:00", days: weekdays, holidays: skip, except: [12-29..01-03], only_if: in_force}
      # A school's rule: your own words for each outcome.
      - at: "06:00"
        since: "05:00"
        in_force: 自宅待機
        clear: 平常どおり登校
        on_lifting: {after: 2h, say: "{time} から授業"}
        then: [{at: "10:00", in_force: 臨時休業, clear: 午後から授業}]
    changes: true
    fallback: backend
    drills: false
    health: true

  # A program: rain, landslides and rivers in all Japan, advisories included.
  - name: backend
    sink: webhook
    url: https://example.com/hooks/keiho
    secret: ${KEIHO_SECRET}
    content_type: json                # or cloudevents
    max_bytes: 100kB                  # a larger event goes in parts; default: no limit
    accept_status: [302]              # success, besides 2xx
    headers:
      X-Tenant: schools
    products: [warning, upgrade_notice, river]
    hazards: [heavy_rain, landslide, flood]
    min_severity: advisory

  # Ships: one sea, and any warned area that contains a point.
  - name: fleet
    sink: redis
    areas: [東シナ海]
    near: [33.0, 140.5]

  # - name: night
  #   sink: ntfy
  #   url: ${NTFY_URL}
  #   answer_topic: night-answers     # default: the topic with -ack added
  #   areas: [福井市]
  #   acknowledge:
  #     from: warning
  #     escalate: [{after: 5m, to: phone}]

  # - name: phone
  #   sink: twilio
  #   token: ${TWILIO_SID}:${TWILIO_TOKEN}
  #   from: "+815000000000"
  #   to: ["+819000000000"]
  #   call_for: [request_ends]        # or snapshots, liftings; default: none
  #   changes: false

  # - name: families
  #   sink: line
  #   token: ${LINE_CHANNEL_TOKEN}
  #   to: ${LINE_GROUP_ID}
  #   areas: [古座川町]

  # - name: shops
  #   sink: email
  #   url: smtp://mail.example.com
  #   from: alerts@example.com
  #   to: "{Mail}"                    # with `per`, that column's values
  #   sites: {file: shops.xlsx, sheet: Shops, label: Name, place: Address, per: District}

  # - name: home
  #   sink: mqtt
  #   url: mqtt://homeassistant.local
  #   topic: keiho/home
  #   home_assistant: true

  # - name: siren
  #   sink: siren                     # a sink of another package
  #   options: {volume: high}
