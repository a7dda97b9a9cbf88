"""All that people read: findings, tables, plots and pages."""
