"""States and events on an MQTT broker, and Home Assistant's discovery of them."""
