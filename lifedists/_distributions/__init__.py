"""The scipy.stats face of the models: generators and the named catalogue."""
