# What `keiho setup` and `keiho init` say and ask for each sink. See descriptions.py.
#
# A sink that is not listed here, or lists no questions, is asked for the keys that receivers.py says it needs.

keys:
  url: {name: url, kind: secret, label: Its URL}
  token: {name: token, kind: secret, label: Its access token}
  from: &from {name: from, label: The sender's address}
  to: {name: to, label: "The recipient (an address, or the ID of a room or group)"}

services:
  line_works:
    label: LINE WORKS
    known_url: https://webhook\.worksmobile\.com/
    steps:
      - Have an administrator add the free Incoming Webhook app.
      - Invite its bot to the room, and copy the channel ID from the room's menu.
      - In the app's list of webhooks, issue a URL for that channel ID, and paste it here.
  teams:
    label: Microsoft Teams
    known_url: https://[\w.-]+\.(logic\.azure|api\.powerplatform|webhook\.office)\.com[:/]
    steps:
      - In the channel's menu, open Workflows.
      - Choose the template that sends webhook alerts to a channel, and let anyone trigger it.
      - Save it, copy the webhook's link, and paste it here. Microsoft turns it off after 90 days without a message.
  google_chat:
    label: Google Chat
    known_url: https://chat\.googleapis\.com/
    steps:
      - In the space's menu, open Apps & integrations. This needs a Google Workspace account.
      - Add a webhook, copy its link, and paste it here.
  slack:
    label: Slack
    known_url: https://hooks\.slack\.com/services/
    steps:
      - At https://api.slack.com/apps, create an app.
      - Turn on Incoming Webhooks, and add one for your channel.
      - Copy its URL, and paste it here.
  email:
    label: E-mail
    known_url: smtps?://
    steps:
      - Ask your provider or administrator for the outgoing (SMTP) server and its account.
      - For Gmail, turn on 2-step verification, and make an app password. Type it without spaces.
      - For Microsoft 365, an administrator registers an application, whose details go under the further settings.
    questions:
      - {name: server, label: Mail server, hint: "For example: smtp.gmail.com, or mail.example.com:465"}
      - {name: account, optional: true, label: Account, hint: Leave it empty if the server needs no login.}
      - {name: password, kind: secret, when: account, optional: true, label: Password}
      - *from
      - {name: to, label: The recipients' addresses, hint: Put a comma between several.}
      - {name: tenant, advanced: true, label: Microsoft 365 tenant}
      - {name: client_id, advanced: true, label: Application (client) ID}
      - {name: client_secret, kind: secret, advanced: true, label: Client secret}
  line:
    label: LINE
    steps:
      - Create a LINE Official Account, enable its Messaging API, and add it as a friend.
      - In the LINE Developers console, issue a long-lived channel access token.
      - Copy your user ID, which begins with U, from the channel's basic settings. The free plan allows 200 messages a month.
    questions:
      - &token {name: token, kind: secret, label: Its access token}
      - {name: to, label: The recipient's user ID or group ID}
      - &api {name: url, kind: secret, advanced: true, label: Another URL for the service's API}
  chatwork:
    label: Chatwork
    steps:
      - Make an account for keiho, and add it to the room.
      - With that account, copy the API token under Integrations.
      - Open the room in a browser. Its ID is the number after "rid" in the address.
    questions: [*token, {name: to, label: The recipient room's ID}, *api]
  ntfy:
    label: Phone (ntfy)
    known_url: https://ntfy\.sh/
    steps:
      - Install the ntfy app on each phone.
      - Subscribe to a topic with a long, random name of letters and digits. Whoever knows the name can read it.
      - Type https://ntfy.sh/ here, followed by that name.
    questions:
      - &url {name: url, kind: secret, label: Its URL}
      - {<<: *token, advanced: true}
  pushover:
    label: Phone (Pushover)
    steps:
      - Install the Pushover app, and sign in at https://pushover.net, which shows your user key.
      - Create an application there, and copy its API token.
    questions: [*token, {name: to, kind: secret, label: User key or group key}, *api]
  twilio:
    label: Telephone call (Twilio)
    steps:
      - In Twilio's console, get a number that may call Japan.
      - Copy the account's SID and auth token. Calls cost money, and so does a test.
    questions:
      - {name: sid, label: Account SID}
      - {name: token, kind: secret, label: Auth token}
      - {name: from, label: Twilio's telephone number}
      - {name: to, label: The numbers to call, hint: Put a comma between several.}
      - *api
  discord:
    label: Discord
    known_url: https://(\w+\.)?discord(app)?\.com/
    steps:
      - In the channel's settings, open Integrations, and create a webhook.
      - Copy its URL, and paste it here.
  webhook:
    label: Your own program (webhook)
    steps: [It gets events as JSON. Ask its programmer for the URL.]
    questions: [*url, {name: secret, kind: secret, advanced: true, label: Signing secret (whsec_…)}]
  mqtt:
    label: MQTT broker
    known_url: mqtts?://
    steps: ["Make a user on the broker, and type mqtt://user:password@host here."]
  apprise:
    label: Other services (Apprise)
    steps: ["Install keiho with the apprise extra, and type the service's Apprise URL here."]
  redis:
    label: Redis channel
    steps: [Programs subscribe to it in keiho's store. A test works only while that store runs.]
  stdout:
    label: This terminal
    steps: ["Messages are only printed where keiho runs, which is good for trying it."]
