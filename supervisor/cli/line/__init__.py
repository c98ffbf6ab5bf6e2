"""Commands that watch and steer a running line, through its daemon."""
