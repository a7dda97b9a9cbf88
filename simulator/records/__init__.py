"""Call records: from files as people have them to starts and holding times."""
