"""The paper's empirical statements, each as a number and a criterion."""
