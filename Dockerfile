# The chaincode as a service. It needs CHAINCODE_ID; docs/deploy.md lists the other variables.
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=devel
RUN CGO_ENABLED=0 go build -trimpath -buildvcs=false -o /chaincode \
    -ldflags "-s -w -X github.com/maskledger/maskledger/internal/version.stamped=$VERSION" ./chaincode

FROM scratch
COPY --from=build /chaincode /chaincode
# Inside its container the server must listen on the container's own interface.
ARG CC_SERVER_PORT=9999
ENV CHAINCODE_SERVER_ADDRESS=0.0.0.0:$CC_SERVER_PORT
EXPOSE $CC_SERVER_PORT
USER 65532:65532
ENTRYPOINT ["/chaincode"]
