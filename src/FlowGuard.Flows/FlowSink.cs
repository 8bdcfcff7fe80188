namespace FlowGuard.Flows;

/// <summary>Takes flows one at a time, as a flow table or an export decoder finishes them.</summary>
internal delegate void FlowSink(in Flow flow);
