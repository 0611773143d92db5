"""One function per job: read the scene, call the core, write the result, return a report."""
