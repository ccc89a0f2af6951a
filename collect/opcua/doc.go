// Package opcua reads variables from an OPC UA server, by polling or through a
// subscription, and lists what a server offers. It never writes to one.
package opcua
