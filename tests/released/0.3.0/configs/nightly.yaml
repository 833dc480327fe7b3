# A show that runs by itself: from dusk each evening, with a later end at weekends.
location: {latitude: 51.5, longitude: -0.1}
timezone: Europe/London
playlists:
  - {name: evening, sequences: [opener, carol, finale], shuffle: true}
schedule:
  - {play: evening, from: sunset+0:30, until: 23:30, days: [fri, sat], dates: 12-01..01-06}
  - {play: evening, from: sunset+0:30, until: 22:00, dates: 12-01..01-06}
  - {look: {color: "#ffb060", level: 0.3}, from: sunset, until: 22:00}
strips:
  - {name: eaves, chip: WS2811, pixels: 200, output: {driver: spi}}
