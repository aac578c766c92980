"""From sensors to motion: fusion, replay, offline solving, and the one door for inputs."""
