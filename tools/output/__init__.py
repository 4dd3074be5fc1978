"""What keeps output from costing a result: warnings in place of errors, and symbols that any stream can take."""
