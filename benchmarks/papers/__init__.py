"""The data analyses and simulation designs of four papers, rerun through the public interface."""
