"""The default settings and the systemd unit, shipped as `loader.config`."""
