"""The Gymnasium environments. They use every stage but ``evaluation``.

``single`` plays one episode, and ``vector`` a ``batch`` of them. Both show ``observations``;
``shaping`` wraps them, and ``rendering`` draws them.
"""
