# echo COMPOSE_FILE=compose.yaml:audio.yaml >> .env
# echo AUDIO_GID=$(getent group audio | cut -d: -f3) >> .env
# For music. It builds an image that has mpv. Plug a USB card in before the container starts.
services:
  bridge:
    image: pixelbridge-audio  # a name of its own, so that an image without mpv is not used again
    build:
      args: {WITH_MPV: "1"}
    devices: [/dev/snd]
    group_add: ["${AUDIO_GID:?set AUDIO_GID to the number of the audio group}"]
