# What `keiho setup` and `keiho init` ask for each recipe, and the routes that they write. See descriptions.py.
#
# In `routes`, $name stands for an answer, and `receiver: $name` for the keys of that route's service.
# A line is left out, with all that is indented under it, if its answer is blank or that of its ?name is.

school:
  label: A school
  hint: Each morning, whether your rule on warnings closes the school.
  storm: typhoon
  questions:
    - &place
      name: place
      step: 2
      kind: place
      label: Address or postal code
      hint: A town's name will do, such as 福井市. Put a comma between several places, or before a river's name.
    - &label {name: label, step: 2, optional: true, label: What messages call this place}
    - {name: alerts, kind: hidden, words: School closures}
    - {name: wind, kind: check, default: "yes", label: A storm warning counts, hint: Any emergency warning always counts.}
    - {name: snow, kind: check, label: A heavy snow warning counts}
    - name: rain
      kind: choice
      label: Heavy rain, landslides and floods count
      hint: So do storm surges.
      options: {"": Only at level 5, urgent: From level 4, warning: From level 3}
    - {name: at, kind: time, default: "06:00", label: Time of the decision}
    - {name: in_force, label: "If a warning is in force, say", words: Stay at home}
    - {name: clear, label: "If none is, say", words: School as usual}
    - name: then_at
      kind: time
      default: "10:00"
      optional: true
      label: Time of the second decision
      hint: Only on days when a warning was in force at the first.
    - {name: then_in_force, when: then_at, label: "If it is still in force, say", words: Closed today}
    - {name: then_clear, when: then_at, label: "If it has been lifted, say", words: Classes start in the afternoon}
    - name: days
      kind: choice
      default: weekdays
      label: School days
      options: {weekdays: Monday to Friday, mon-sat: Monday to Saturday, daily: Every day}
    - {name: holidays, kind: check, default: "yes", label: Skip national holidays}
    - {name: days_off, optional: true, label: School holidays, hint: "For example: 07-21..08-31, 12-24..01-07"}
    - {name: only_if, kind: check, label: Send nothing on ordinary days}
    - {name: prepare, kind: check, label: Also tell of typhoons and linear rainbands ahead of time}
    - {name: ahead, kind: hidden, when: prepare, words: The day before}
    - &language
      name: language
      kind: choice
      label: Language of the messages
      options: {ja: Japanese, ja-easy: Easy Japanese, en: In English}
  routes: |
    - name: $alerts
      receiver: $alerts
      areas:
        - area: $place
          label: $label
      products: [warning, river]
      min_severity:
        default: emergency
        wind: warning ?wind
        heavy_snow: warning ?snow
        heavy_rain: $rain
        landslide: $rain
        flood: $rain
        storm_surge: $rain
      language: $language
      changes: false
      reports:
        - at: $at
          days: $days
          holidays: skip ?holidays
          except: $days_off
          only_if: in_force ?only_if
          in_force: $in_force
          clear: $clear
          then: ?then_at
            - at: $then_at
              in_force: $then_in_force
              clear: $then_clear
    - name: $ahead
      receiver: $alerts
      areas:
        - area: $place
          label: $label
      products: [typhoon_forecast, bulletin]
      hazards: [storm_zone, linear_rainband]
      min_severity: {default: warning, typhoon_forecast: 30%}
      language: $language
      health: false

care_home:
  label: A care home
  hint: Tells those on duty when to move residents, and asks the next person if nobody answers.
  receivers: [first, second, third]
  advice: With ntfy or Pushover, staff answer by a button on their phone. With other services, they answer on keiho's status page.
  questions:
    - *place
    - *label
    - name: level
      kind: choice
      default: warning
      label: Ask for an answer
      hint: For heavy rain, landslides, floods and storm surges. A strong earthquake or a tsunami always asks.
      options: {warning: From level 3, urgent: From level 4}
    - {name: first, label: Who is asked first, words: Staff on duty}
    - {name: second, optional: true, label: Who is asked if nobody answers, words: Manager}
    - {name: second_after, when: second, kind: minutes, default: "5", label: Minutes from the alert until then}
    - {name: third, when: second, optional: true, label: Who is asked last}
    - {name: third_after, when: third, kind: minutes, default: "15", label: Minutes from the alert until the last is asked}
    - {name: at_level_3, optional: true, label: What to do at level 3, words: Start moving the residents}
    - {name: at_level_4, optional: true, label: What to do from level 4, words: Take everybody upstairs}
    - {name: at_quake, label: What to do after an earthquake, words: Check on the residents}
    - {name: at_tsunami, label: What to do in a tsunami, words: Take everybody to a high place}
    - &weekly
      name: weekly
      kind: check
      default: "yes"
      label: Report every Monday at 9:00
      hint: This shows that messages still arrive.
    - *language
  routes: |
    - name: $first
      receiver: $first
      areas:
        - area: $place
          label: $label
      products: [warning, river, earthquake, tsunami]
      hazards: [heavy_rain, landslide, flood, storm_surge]
      language: $language
      note:
        レベル3: $at_level_3
        レベル4: $at_level_4
        地震: $at_quake
        津波: $at_tsunami
      reports: [{at: "09:00", days: mon}] ?weekly
      acknowledge:
        from:
          default: $level
          地震: 震度5弱
          津波: 注意報
        escalate: ?second
          - after: $second_after
            to: $second
          - after: $third_after
            to: $third
    - name: $second
      receiver: $second
      areas: [$place]
      language: $language
      changes: false
    - name: $third
      receiver: $third
      areas: [$place]
      language: $language
      changes: false

chain:
  label: Many sites
  hint: One overview for head office, from a spreadsheet of shops or sites.
  questions:
    - name: sites
      step: 2
      kind: file
      label: List of sites
      hint: An Excel or CSV file, with a row for each site and its name and address. Choose it, or drop it here.
    - {name: label_column, step: 2, kind: column, when: sites, label: Column with the names, options: {"": Find it for me}}
    - {name: place_column, step: 2, kind: column, when: sites, label: Column with the addresses, options: {"": Find it for me}}
    - {name: group, step: 2, kind: column, when: sites, label: Count the sites by, options: {"": Prefecture}}
    - {name: alerts, kind: hidden, words: Head office}
    - &level
      name: level
      kind: choice
      default: warning
      label: Tell me
      options: {advisory: From level 2 (advisories), warning: From level 3 (warnings), urgent: From level 4}
    - name: every
      kind: minutes
      default: "30"
      optional: true
      label: Minutes between overviews
      hint: The first news comes at once. Leave this empty to get every change by itself.
    - name: below
      kind: choice
      when: every
      default: urgent
      label: Never wait for the overview
      hint: A tsunami never waits. If people at the sites act on these messages, choose level 3.
      options: {warning: From level 3, urgent: From level 4, emergency: Only at level 5}
    - *weekly
    - *language
  routes: |
    - name: $alerts
      receiver: $alerts
      sites:
        file: $sites
        label: $label_column
        place: $place_column
        group: $group
      min_severity: $level
      batch: ?every
        every: $every
        below: $below
      language: $language
      reports: [{at: "09:00", days: mon}] ?weekly

household:
  label: A household
  hint: Warnings, earthquakes and tsunami for your home and your family's.
  questions:
    - *place
    - *label
    - {name: alerts, kind: hidden, words: Home}
    - *level
    - {name: quiet, kind: check, default: "yes", label: Keep the night's advisories until 6:00}
    - *weekly
    - *language
  routes: |
    - name: $alerts
      receiver: $alerts
      areas:
        - area: $place
          label: $label
      min_severity: $level
      quiet: {from: "22:00", until: "06:00", below: warning} ?quiet
      language: $language
      reports: [{at: "09:00", days: mon}] ?weekly

other:
  label: Something else
  hint: Every change at the places that you name.
  questions:
    - *place
    - {name: alerts, kind: hidden, default: alerts}
    - *level
    - *language
  routes: |
    - name: $alerts
      receiver: $alerts
      areas: [$place]
      min_severity: $level
      language: $language
