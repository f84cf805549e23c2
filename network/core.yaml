# The settings that all of the test network's peers share. Their names, ports
# and paths come from CORE_* variables.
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
  discovery: {enabled: true, authCacheEnabled: true, authCacheMaxSize: 1000, authCachePurgeRetentionRatio: 0.75}
  deliveryclient: {blockGossipEnabled: false, reConnectBackoffThreshold: 1s, reconnectTotalTimeThreshold: 87600h}
  gossip:
    orgLeader: true
    useLeaderElection: false
    # With the defaults, half of all starts take 30 seconds.
    reconnectInterval: 500ms
    maxConnectionAttempts: 100000
    aliveTimeInterval: 1s
    aliveExpirationTimeout: 5s
    publishStateInfoInterval: 1s
    requestStateInfoInterval: 1s
    pvtData:
      pushAckTimeout: 3s
      transientstoreMaxBlockRetention: 1000
      # A peer that returns asks for private data that has since been purged. It must not wait long for that.
      pullRetryThreshold: 0s
      reconciliationEnabled: true
      reconcileSleepInterval: 1s
      reconcileBatchSize: 100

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
  state: {stateDatabase: goleveldb}
  history: {enableHistoryDatabase: false}
  pvtdataStore: {purgeInterval: 100, purgedKeyAuditLogging: false, deprioritizedDataReconcilerInterval: 5s}

operations: {listenAddress: "127.0.0.1:0"}
metrics: {provider: disabled}
