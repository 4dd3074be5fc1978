"""Scripts to copy and change. Each runs as `python -m flycrane.tools.examples.NAME`."""
