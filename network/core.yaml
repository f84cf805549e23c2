# The settings that all of the test network's peers share. Their names, ports
# and paths come from CORE_* variables. "up --stock" drops the lines marked as
# tuned, for Fabric's defaults, and takes the values marked as stock.
peer:
  networkId: maskledger
  localMspType: bccsp
  BCCSP: {Default: SW, SW: {Hash: SHA2, Security: 256}}
  tls: {enabled: true}
  client: {connTimeout: 3s}
  authentication: {timewindow: 15m}
  handlers:
    # Without TimeWindowCheck a client could state any time, and falsify a history.
    authFilters: [{name: DefaultAuth}, {name: ExpirationCheck}, {name: TimeWindowCheck}]
    decorators: [{name: DefaultDecorator}]
    endorsers: {escc: {name: DefaultEndorsement}}
    validators: {vscc: {name: DefaultValidation}}
  gateway: {enabled: true, endorsementTimeout: 30s, broadcastTimeout: 10s, dialTimeout: 3s}
  limits: {concurrency: {endorserService: 2500, deliverService: 2500, gatewayService: 500}}
  discovery: {enabled: true, authCacheEnabled: true, authCacheMaxSize: 1000, authCachePurgeRetentionRatio: 0.75}
  deliveryclient: {blockGossipEnabled: false, reConnectBackoffThreshold: 1s, reconnectTotalTimeThreshold: 87600h}
  gossip:
    orgLeader: true
    useLeaderElection: false
    # With the defaults, half of all starts take 30 seconds, and a dead peer stalls writes for as long.
    dialTimeout: 250ms # tuned
    reconnectInterval: 500ms # tuned
    maxConnectionAttempts: 100000 # tuned
    aliveTimeInterval: 1s # tuned
    aliveExpirationTimeout: 5s # tuned
    publishStateInfoInterval: 1s # tuned
    requestStateInfoInterval: 1s # tuned
    pvtData:
      pushAckTimeout: 3s
      transientstoreMaxBlockRetention: 20000
      # A peer that returns asks for private data that has since been purged. It must not wait long for that.
      pullRetryThreshold: 0s # stock: pullRetryThreshold: 60s
      reconciliationEnabled: true
      reconcileSleepInterval: 1s # tuned
      reconcileBatchSize: 100 # tuned

chaincode:
  mode: net
  installTimeout: 600s
  startuptimeout: 60s
  executetimeout: 30s
  externalBuilders:
    - name: builder
      path: builder
      propagateEnvironment: [HOME, GOCACHE, GOROOT, XDG_CACHE_HOME]
  system: {_lifecycle: enable, cscc: enable, qscc: enable}
  runtimeParams: {useWriteBatch: true, maxSizeWriteBatch: 1000, useGetMultipleKeys: true, maxSizeGetMultipleKeys: 1000}

ledger:
  state:
    stateDatabase: goleveldb
    couchDBConfig: {username: admin, maxRetries: 3, maxRetriesOnStartup: 10, requestTimeout: 35s, internalQueryLimit: 1000, maxBatchUpdateSize: 1000, cacheSize: 64}
  history: {enableHistoryDatabase: false}
  pvtdataStore:
    purgeInterval: 100
    purgedKeyAuditLogging: false # tuned
    deprioritizedDataReconcilerInterval: 5s # tuned

operations: {listenAddress: "127.0.0.1:0"}
metrics: {provider: disabled}
