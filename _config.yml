title: "Stochastic Simulation: an executable course"
author: the Stochastic Simulation team
copyright: "2026"
only_build_toc_files: true
# Hidden folders such as .venv are scanned even when only the table of contents is built.
exclude_patterns: [".*", "**/.*", _build, dist, docs, exercises, grades, lib, tests, README.md]

execute:
  execute_notebooks: cache
  timeout: 120
  stderr_output: severe  # a warning in a cell fails the build

parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath]

bibtex_bibfiles: [references.bib]

launch_buttons:
  colab_url: ""
  binderhub_url: ""

sphinx:
  extra_extensions:
    - sphinx.ext.autodoc
    - sphinx.ext.napoleon
    - sphinx.ext.viewcode
    - sphinx_exercise
    - sphinx_proof
    - sphinx-mathjax-offline
    - stochsim.course.book
  config:
    language: en
    html_title: Stochastic Simulation
    html_context: {default_mode: auto}
    html_static_path: [_static]
    html_css_files: [book.css]
    html_sidebars:
      _modules/**: [navbar-logo.html, search-button-field.html]  # a menu for each listing is slow to build
    html_theme_options:
      navbar_persistent: []  # else a second search box sits in an empty top bar
      show_toc_level: 1
      home_page_in_toc: true
    numfig: true
    math_numfig: true
    bibtex_reference_style: author_year
    bibtex_default_style: plain
    myst_heading_anchors: 4  # for the links from the statements to their sections
    nb_execution_show_tb: true
    nb_merge_streams: true
    nb_code_prompt_show: "Show the code"
    nb_code_prompt_hide: "Hide the code"
    add_module_names: false
    autodoc_member_order: bysource
    autodoc_typehints: none
    default_role: py:obj
    napoleon_use_ivar: true
    napoleon_use_rtype: false
    toc_object_entries_show_parents: hide
    mathjax3_config:
      options:
        processHtmlClass: "tex2jax_process|mathjax_process|math|output_area"
