namespace FlowGuard.Flows.Naming;

/// <summary>Tells the flows of a batch from the name records among them.</summary>
internal static class NameRecords
{
    public static int CountFlows(this ReadOnlySpan<Flow> records)
    {
        int count = 0;
        foreach (ref readonly Flow record in records)
            count += record.IsName ? 0 : 1;
        return count;
    }
}
