namespace FlowGuard.Flows.Logs.Formats;

/// <summary>A format that knows its lines by their look, and reads them by patterns or as pairs.</summary>
internal interface IMessageFormat
{
    /// <summary>Fills the record, if the line is of this format. The line need not be a flow.</summary>
    bool TryRead(LogLine line);
}
