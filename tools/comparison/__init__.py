"""The parts of tools/compare_release.py. They use only what is public in tailbook."""
