"""`calc`: one formula, solved for whichever of load, trunks and grade of service is left out."""
