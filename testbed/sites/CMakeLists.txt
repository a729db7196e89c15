cbc_library(cbc_sites
  SOURCES
    connection.cpp database.cpp form.cpp html.cpp http_session.cpp loader.cpp pool.cpp
    prior_pages.cpp rescuers.cpp router.cpp server.cpp wait_meter.cpp workloads.cpp
    portal/site.cpp
    rubbos/account_pages.cpp rubbos/comment_pages.cpp rubbos/comment_reader.cpp rubbos/generator.cpp
    rubbos/list_pages.cpp rubbos/site.cpp rubbos/submission_pages.cpp
    rubis/about_me_page.cpp rubis/account_pages.cpp rubis/comment_pages.cpp rubis/generator.cpp
    rubis/item_pages.cpp rubis/list_pages.cpp rubis/site.cpp rubis/trade_pages.cpp
    tpcw/bill.cpp tpcw/book_pages.cpp tpcw/cart_pages.cpp tpcw/customer_pages.cpp tpcw/generator.cpp
    tpcw/order_pages.cpp tpcw/site.cpp
  LINK cbc_asio cbc_browsers cbc_libpq cbc_support)

cbc_tests(sites_tests SOURCES tests/form_test.cpp tests/html_test.cpp LINK cbc_sites)
