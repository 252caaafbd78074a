"""One answer for each subject or recording, from the answers for its windows."""
