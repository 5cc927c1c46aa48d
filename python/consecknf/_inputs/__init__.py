"""What users pass in, checked and put in the form that the core takes."""
