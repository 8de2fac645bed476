"""Small random job.ini jobs, run by both HazardCube and OpenQuake."""
