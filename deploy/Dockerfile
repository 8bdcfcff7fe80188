# From the root of the checkout: docker build -f deploy/Dockerfile -t flowguard .
FROM mcr.microsoft.com/dotnet/sdk:10.0 AS build
WORKDIR /source
COPY . .
RUN dotnet publish src/FlowGuard -c Release -o /app

FROM mcr.microsoft.com/dotnet/aspnet:10.0
RUN install -d -o "$APP_UID" -g "$APP_UID" /var/lib/flowguard
COPY --from=build /app /opt/flowguard
ENV FLOWGUARD__SERVICE__STATE=/var/lib/flowguard \
    FLOWGUARD__SERVICE__HTTP=0.0.0.0:8642 \
    DOTNET_EnableDiagnostics=0
USER $APP_UID
VOLUME /var/lib/flowguard
EXPOSE 8642
ENTRYPOINT ["/opt/flowguard/flowguard"]
CMD ["run"]
