"""From boxes and objects to events: motion, zones, lines and stops. The daemon and `scan` share this."""
