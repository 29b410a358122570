"""Run the notebooks, and judge whether our results came back: `reproduce` and `verify`."""
