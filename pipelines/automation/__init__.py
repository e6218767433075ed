"""What runs unattended under `sounder ui`: jobs, the yearly schedule and the sensors."""
