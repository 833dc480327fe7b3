"""Shows the bridge in Home Assistant, by MQTT discovery."""
