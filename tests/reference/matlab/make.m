% Run in this folder with Octave.
subset; save -v7 subset.mat
