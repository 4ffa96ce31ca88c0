"""What the channel trackers share: gains, parameters, constants, and the steps of an update."""
