name: thresholded
_target_: my_methods.Thresholded
threshold: 0.1
