# A bridge that runs by itself. Its backup and its last run hold this text, so the ports are the usual ones.
name: show
http: {listen: "127.0.0.1:8480", announce: false}
inputs:
  bind: 127.0.0.1
  multisync: true
  sacn: {multicast: false}
  artnet: {rdm: true}
mqtt: {host: 127.0.0.1, username: lights}
trigger: {artnet_universe: 9, channel: 512, slots: [opener, finale]}
playlists:
  - {name: nightly, sequences: [finale]}
schedule:
  - {look: {color: "#ffb060", level: 0.3}}
strips:
  - {name: eaves, chip: WS2812B, pixels: 4, gamma: 2.2}
  - {name: porch, chip: SK6812-RGBW, pixels: 3}
  - {name: tree, chip: WS2811, pixels: 12}
  - {name: arch, chip: WS2812B, pixels: 12}
  - {name: hedge, chip: WS2812B, pixels: 2}
  - {name: bar, chip: WS2812B, pixels: 12, fixture: {mode: 15, artnet_universe: 9, channel: 1}}
  - {name: spot, chip: SK6812-RGBW, pixels: 2, fixture: {mode: 6, artnet_universe: 9, channel: 21}}
  - {name: wash, chip: WS2812B, pixels: 2, fixture: {mode: 4, artnet_universe: 9, channel: 31}}
