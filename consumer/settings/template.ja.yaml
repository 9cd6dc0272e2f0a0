# keiho の設定ファイルです。`keiho check` で各通知先に何が届くかを確認でき、
# `keiho check --send` でテスト通知を送れます。
# ${NAME} は環境変数を読みます。URL などの秘密をこのファイルに書かずに済みます。

routes:
  # 通知先ごとに、地域と送り先を書きます。sink: stdout は端末に表示します。
  - name: terminal
    sink: stdout
    areas: [東京都]              # 地名、住所、郵便番号。`keiho areas 横浜` で探せます
    min_severity: 警報           # 注意報、警報、危険警報、特別警報（レベル3 なども可）
    language: ja                # 通知の言語。英語なら en、やさしい日本語なら ja-easy

  # 以下の例を使うには、各行の先頭の「# 」を消してください。

  # - name: 職員
  #   sink: slack               # ほかに discord、teams、google_chat、line_works、ntfy など
  #   url: ${SLACK_WEBHOOK_URL}
  #   areas:
  #     - 福井県
  #     - {area: 横浜市, label: 本部}
  #   mention:
  #     特別警報: "<!channel>"

  # - name: 店舗
  #   sink: teams
  #   url: ${TEAMS_URL}
  #   sites: shops.xlsx         # 1行に1拠点。店舗名と住所の列を用意します

  # - name: backend
  #   sink: webhook
  #   url: https://example.com/hooks/keiho
  #   secret: ${KEIHO_SECRET}   # 作り方：echo "whsec_$(openssl rand -base64 32)"
  #   products: [warning, river, tsunami]

# ステータスページと HTTP API のアドレスです。
# http:
#   listen: 127.0.0.1:8390

# 状態は内蔵のデータストアに保存します。Redis を使う場合は URL を書きます。
# redis:
#   url: redis://localhost:6379/0
