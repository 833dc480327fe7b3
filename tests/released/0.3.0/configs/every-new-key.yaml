# The keys that are new in 0.3 and that no example has.
inputs:
  multisync: true
  artnet: {rdm: true}
mqtt: {host: broker.example, port: 8884, username: lights, password_file: /etc/pixelbridge/mqtt-password, tls: true}
trigger: {sacn_universe: 9, channel: 500, slots: [evening]}
location: {latitude: -33.9, longitude: 151.2}
timezone: Australia/Sydney
playlists:
  - {name: evening, sequences: [opener, finale.fseq]}
schedule:
  - {play: opener, from: sunrise-1:00, until: sunrise, days: [mon, tue]}
  - look: {color: "#ff800040", effect: comet, level: 0.5, background: "#000020", speed: -0.25, size: 0.5}
    from: "22:00"
    until: "02:00"
strips:
  - {name: six, chip: SK6812-RGBW, pixels: 30, fixture: {mode: 6, sacn_universe: 9, channel: 7}}
  - {name: both, chip: WS2812B, pixels: 30, fixture: {mode: 15, sacn_universe: 9, channel: 101}, patch: {sacn_universe: 2}}
