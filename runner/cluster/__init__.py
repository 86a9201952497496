"""`--cluster`: the laptop talks over SSH to an agent on the head, which runs the launch as a Ray job."""
