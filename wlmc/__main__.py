from wlmc._cli import main

main()
