using System.Text.Encodings.Web;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Console;

namespace FlowGuard.Service;

/// <summary>Builds and runs the host. Nothing else refers to hosting, so other commands never load it.</summary>
internal static class ServiceHost
{
    public static void Run(ServiceRequest request)
    {
        HostApplicationBuilder builder = Host.CreateEmptyApplicationBuilder(new() { ContentRootPath = AppContext.BaseDirectory });
        AddLogs(builder.Logging, request.Settings.Service);
        builder.Services
            .Configure<HostOptions>(options => options.ShutdownTimeout = Timeout.InfiniteTimeSpan)
            .AddSingleton(request)
            .AddSingleton(services => services.GetRequiredService<ILoggerFactory>().CreateLogger("flowguard"))
            .AddSingleton<RuleReloader>()
            .AddSingleton<ServiceContext>()
            .AddSingleton<Worker>()
            .AddHostedService(services => services.GetRequiredService<RuleReloader>())
            .AddHostedService(services => services.GetRequiredService<Worker>());
        IHost host = builder.Build();
        Worker worker = host.Services.GetRequiredService<Worker>();
        host.Run();
        worker.Failure?.Throw();
    }

    private static void AddLogs(ILoggingBuilder logs, ServiceSettings settings)
    {
        const string Timestamp = "yyyy-MM-dd'T'HH:mm:ss.fff'Z'";
        logs.SetMinimumLevel((LogLevel)settings.LogLevel).AddFilter("Microsoft", LogLevel.Critical);
        logs.AddConsole(options => options.LogToStandardErrorThreshold = LogLevel.Trace);
        if (settings.LogFormat == LogFormat.Json || (settings.LogFormat == LogFormat.Auto && Console.IsErrorRedirected))
        {
            logs.AddJsonConsole(options => (options.TimestampFormat, options.UseUtcTimestamp, options.JsonWriterOptions) =
                (Timestamp, true, new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping }));
        }
        else
        {
            logs.AddSimpleConsole(
                options => (options.TimestampFormat, options.UseUtcTimestamp, options.SingleLine, options.ColorBehavior) =
                (Timestamp + " ", true, true, LoggerColorBehavior.Disabled));
        }
    }
}
