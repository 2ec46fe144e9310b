"""Speed and reliability, measured against peers in the same run."""
