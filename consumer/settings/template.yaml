# keiho's configuration. `keiho check` says what each route will receive,
# and `keiho check --send` posts a test message to each.
# ${NAME} reads an environment variable, which keeps secrets out of this file.

routes:
  # A route sends the changes in some areas to one receiver. The sink stdout prints them.
  - name: terminal
    sink: stdout
    areas: [東京都]              # names, addresses or postal codes; try `keiho areas 横浜`
    min_severity: warning       # notice, advisory, warning, urgent or emergency
    language: ja                # or en, or ja-easy for easy Japanese

  # To use a route below, remove the "# " at the start of its lines.

  # - name: staff
  #   sink: slack               # or discord, teams, google_chat, line_works, ntfy
  #   url: ${SLACK_WEBHOOK_URL}
  #   areas:
  #     - 福井県
  #     - {area: 横浜市, label: Head office}
  #   mention:
  #     emergency: "<!channel>"

  # - name: shops
  #   sink: teams
  #   url: ${TEAMS_URL}
  #   sites: shops.xlsx         # a row for each site, with its name and address

  # - name: backend
  #   sink: webhook
  #   url: https://example.com/hooks/keiho
  #   secret: ${KEIHO_SECRET}   # echo "whsec_$(openssl rand -base64 32)"
  #   products: [warning, river, tsunami]

# The status page and the HTTP API.
# http:
#   listen: 127.0.0.1:8390

# State is kept in an embedded store, unless you give a Redis server.
# redis:
#   url: redis://localhost:6379/0
